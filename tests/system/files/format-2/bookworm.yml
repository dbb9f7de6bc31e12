---
# What release ced2621 stored on a Debian 12 host, by path. Never edit it. The TOTP secret is made up.
# It leaves out the installed programs, the files of Debian's packages, the revert timer and the older journal entries.
/etc/cockpit/allowed-groups:
  mode: '0644'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "login", "owner": "policy"}
    # Managed by Ansible. Edits here are overwritten.
    web operators
    g1
    platform
/etc/cockpit/allowed-users:
  mode: '0644'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "login", "owner": "policy"}
    # Managed by Ansible. Edits here are overwritten.
/etc/cockpit/cockpit.conf:
  mode: '0644'
  gid: 0
  content: |
    [WebService]
    # cockpit_fleet.access {"format": 1, "area": "second_factor", "owner": "policy", "key": "LoginTo"}
    LoginTo = false
    LoginTitle = Unconfirmed

    [negotiate]
    # cockpit_fleet.access {"format": 1, "area": "second_factor", "owner": "policy", "key": "action"}
    action = none

    [Ssh-Login]
    # cockpit_fleet.access {"format": 1, "area": "conf", "owner": "policy"}
    command = /bin/false
/etc/pam.d/cockpit-access-second-factor:
  mode: '0644'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "second_factor", "owner": "policy", "allow_bypass": []}
    # Managed by Ansible. Edits here are overwritten.
    auth    [success=1 default=ignore] pam_succeed_if.so quiet user = pat
    auth    [default=3] pam_permit.so
    auth    [success=ignore default=1] pam_succeed_if.so quiet user = pat
    auth    [success=1 default=die] pam_google_authenticator.so secret=/var/lib/google-authenticator/cockpit-access-pat user=root noskewadj
    auth    [success=ignore default=die] pam_google_authenticator.so secret=/var/lib/google-authenticator/cockpit-access-:none user=root noskewadj
/etc/polkit-1/rules.d/0-cockpit-access-locks.rules:
  mode: '0644'
  gid: 0
  content: |
    // cockpit_fleet.access {"format": 1, "area": "locked_users", "owner": "policy", "users": ["lena", "mo"]}
    // Managed by Ansible. Edits here are overwritten.

    polkit.addRule(function (action, subject) {
        var locked = ["lena", "mo"];
        return locked.indexOf(subject.user) >= 0 ? polkit.Result.NO : polkit.Result.NOT_HANDLED;
    });
/etc/polkit-1/rules.d/41-cockpit-access-services.rules:
  mode: '0644'
  gid: 0
  content: |
    // cockpit_fleet.access {"format": 1, "area": "delegations", "owner": "policy"}
    // Managed by Ansible. Edits here are overwritten.

    polkit.addRule(function (action, subject) {
        var grants = [
            {"actions": ["org.freedesktop.systemd1.manage-units"], "details": {"unit": ["nginx.service"], "verb": ["start", "stop", "restart", "reload"]}, "groups": ["web operators"], "result": "yes", "users": []}
        ];
        function applies(grant) {
            return grant.actions.indexOf(action.id) >= 0 &&
                Object.keys(grant.details).every(function (key) {
                    return grant.details[key].indexOf(action.lookup(key)) >= 0;
                }) &&
                !(grant.details.unit && /transient/.test(action.lookup("polkit.message"))) &&
                (grant.users.indexOf(subject.user) >= 0 ||
                    grant.groups.some(function (group) { return subject.isInGroup(group); }));
        }
        var found = grants.filter(applies);
        return found.length ? found[0].result : polkit.Result.NOT_HANDLED;
    });
/etc/polkit-1/rules.d/43-cockpit-access-grant-contractor.rules:
  mode: '0644'
  gid: 0
  content: |
    // cockpit_fleet.access {"format": 1, "area": "grants", "owner": "policy"}
    // Managed by Ansible. Edits here are overwritten.

    polkit.addRule(function (action, subject) {
        var grants = [
            {"actions": ["org.freedesktop.systemd1.manage-units"], "details": {"unit": ["nginx.service"], "verb": ["start", "stop", "restart", "reload"]}, "groups": [], "result": "yes", "until": 4072204799, "users": ["john"]}
        ];
        function applies(grant) {
            return Date.now() < grant.until * 1000 &&
                grant.actions.indexOf(action.id) >= 0 &&
                Object.keys(grant.details).every(function (key) {
                    return grant.details[key].indexOf(action.lookup(key)) >= 0;
                }) &&
                !(grant.details.unit && /transient/.test(action.lookup("polkit.message"))) &&
                (grant.users.indexOf(subject.user) >= 0 ||
                    grant.groups.some(function (group) { return subject.isInGroup(group); }));
        }
        var found = grants.filter(applies);
        return found.length ? found[0].result : polkit.Result.NOT_HANDLED;
    });
/etc/sudoers.d/50_nsapi_backup:
  mode: '0440'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "applications", "owner": "policy", "name": "backup", "services": [], "reauthorize": false}
    # Managed by Ansible. Edits here are overwritten.
    Cmnd_Alias NSAPI_BACKUP = \
        /usr/local/sbin/backup-now ""
    Defaults!NSAPI_BACKUP !requiretty
/etc/sudoers.d/50_nsapi_db:
  mode: '0440'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "applications", "owner": "policy", "name": "db", "services": [], "reauthorize": false}
    # Managed by Ansible. Edits here are overwritten.
    Cmnd_Alias NSAPI_DB = \
        /usr/local/libexec/cockpit-task/db.vacuum.1a2b02f2dff0
    Defaults!NSAPI_DB !requiretty
/etc/sudoers.d/50_nsapi_web:
  mode: '0440'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "applications", "owner": "policy", "name": "web", "services": ["nginx.service"], "reauthorize": false}
    # Managed by Ansible. Edits here are overwritten.
    Cmnd_Alias NSAPI_WEB = \
        /usr/bin/systemctl start nginx.service, \
        /usr/bin/systemctl start nginx, \
        /usr/bin/systemctl stop nginx.service, \
        /usr/bin/systemctl stop nginx, \
        /usr/bin/systemctl restart nginx.service, \
        /usr/bin/systemctl restart nginx, \
        /usr/bin/systemctl reload nginx.service, \
        /usr/bin/systemctl reload nginx, \
        /usr/bin/systemctl --no-pager status nginx.service, \
        /usr/bin/systemctl status --no-pager nginx.service, \
        /usr/bin/systemctl status nginx.service --no-pager, \
        /usr/bin/systemctl --no-pager status nginx, \
        /usr/bin/systemctl status --no-pager nginx, \
        /usr/bin/systemctl status nginx --no-pager, \
        /usr/bin/journalctl --no-pager -n 200 -u nginx.service, \
        /usr/bin/journalctl --no-pager -u nginx.service, \
        /usr/bin/journalctl -u nginx.service --no-pager, \
        /usr/bin/journalctl --no-pager -n 200 -u nginx, \
        /usr/bin/journalctl --no-pager -u nginx, \
        /usr/bin/journalctl -u nginx --no-pager
    Defaults!NSAPI_WEB !requiretty
/etc/sudoers.d/53_cockpit_grant_audit:
  mode: '0440'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "grants", "owner": "policy", "name": "audit", "until": "2098-06-30T23:59:59Z"}
    # Managed by Ansible. Edits here are overwritten.
    %platform ALL=NOTAFTER=20980630235959Z NOPASSWD: NSAPI_BACKUP
/etc/sudoers.d/53_cockpit_grant_contractor:
  mode: '0440'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "grants", "owner": "module", "name": "contractor", "until": "2099-01-15T23:59:59Z"}
    # Managed by Ansible. Edits here are overwritten.
    john ALL=NOTAFTER=20990115235959Z NOPASSWD: NSAPI_BACKUP, NSAPI_WEB
/etc/sudoers.d/55_nsapi_perms:
  mode: '0440'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "delegations", "owner": "policy", "db": "/var/lib/cockpit-access/configuration"}
    # Managed by Ansible. Edits here are overwritten.
    "%web operators" ALL=NOPASSWD: NSAPI_BACKUP, NSAPI_WEB
    %g1 ALL=NOPASSWD: NSAPI_BACKUP, NSAPI_DB
/etc/sudoers.d/zzzz_cockpit_locks:
  mode: '0440'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "locked_users", "owner": "policy"}
    # Managed by Ansible. Edits here are overwritten.
    lena, mo ALL=(ALL:ALL) NOPASSWD: !ALL
/etc/systemd/system/cockpit-access-expiry-4055011199.service:
  mode: '0644'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "grants", "owner": "policy"}
    # Managed by Ansible. Edits here are overwritten.
    [Unit]
    Description=Take away the grants of Cockpit access that end at 2098-06-30 23:59:59 UTC

    [Service]
    ExecStart="/usr/bin/python3" "-I" "/var/lib/cockpit-access/upkeep.pyz" "--at=4055011199"
    Restart=on-failure
    RestartSec=10
/etc/systemd/system/cockpit-access-expiry-4055011199.timer:
  mode: '0644'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "grants", "owner": "policy"}
    # Managed by Ansible. Edits here are overwritten.
    [Unit]
    Description=The end of grants of Cockpit access

    [Timer]
    OnCalendar=2098-06-30 23:59:59 UTC
    OnActiveSec=0
    AccuracySec=1s
/etc/systemd/system/cockpit-access-expiry-4072204799.service:
  mode: '0644'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "grants", "owner": "policy"}
    # Managed by Ansible. Edits here are overwritten.
    [Unit]
    Description=Take away the grants of Cockpit access that end at 2099-01-15 23:59:59 UTC

    [Service]
    ExecStart="/usr/bin/python3" "-I" "/var/lib/cockpit-access/upkeep.pyz" "--at=4072204799"
    Restart=on-failure
    RestartSec=10
/etc/systemd/system/cockpit-access-expiry-4072204799.timer:
  mode: '0644'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "grants", "owner": "policy"}
    # Managed by Ansible. Edits here are overwritten.
    [Unit]
    Description=The end of grants of Cockpit access

    [Timer]
    OnCalendar=2099-01-15 23:59:59 UTC
    OnActiveSec=0
    AccuracySec=1s
/etc/systemd/system/cockpit-access-expiry.service:
  mode: '0644'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "grants", "owner": "policy"}
    # Managed by Ansible. Edits here are overwritten.
    [Unit]
    Description=Take away the grants of Cockpit access that have ended
    After=nss-user-lookup.target
    Before=systemd-user-sessions.service cockpit.service cron.service crond.service atd.service

    [Service]
    Type=oneshot
    ExecStart="/usr/bin/python3" "-I" "/var/lib/cockpit-access/upkeep.pyz"
    TimeoutStartSec=120
/etc/systemd/system/multi-user.target.wants/cockpit-access-expiry.service:
  link: /etc/systemd/system/cockpit-access-expiry.service
/etc/systemd/system/timers.target.wants/cockpit-access-expiry-4055011199.timer:
  link: /etc/systemd/system/cockpit-access-expiry-4055011199.timer
/etc/systemd/system/timers.target.wants/cockpit-access-expiry-4072204799.timer:
  link: /etc/systemd/system/cockpit-access-expiry-4072204799.timer
/usr/local/libexec/cockpit-task/db.vacuum.1a2b02f2dff0:
  mode: '0755'
  gid: 0
  content: |
    #!/usr/local/bin/cockpit-task --entry
    # Managed by Ansible. Edits here are overwritten.
    {
     "format": 1,
     "source": "/etc/sudoers.d/50_nsapi_db",
     "sudo": "/usr/bin/sudo",
     "needs_own_group": false,
     "rule": "/usr/local/libexec/cockpit-task/db.vacuum.1a2b02f2dff0",
     "name": "db.vacuum",
     "runas": "root",
     "description": "Vacuum one database",
     "command": [
      "/usr/local/sbin/console",
      "--dbname",
      "{name}",
      "{mode}"
     ],
     "parameters": {
      "name": {
       "pattern": "[a-z_]+",
       "description": "The database"
      },
      "mode": {
       "choices": [
        "--full",
        "--analyze"
       ],
       "default": "--analyze"
      }
     }
    }
/usr/local/share/cockpit/delegated_tasks/applications.json:
  mode: '0644'
  gid: 0
  content: |
    {
     "format": 1,
     "sudo": "/usr/bin/sudo",
     "helpers": {
      "task": "/usr/local/bin/cockpit-task",
      "editor": "/usr/local/share/cockpit/delegated_tasks/editor",
      "runner": "/usr/local/share/cockpit/delegated_tasks/runner"
     },
     "applications": [
      {
       "name": "backup",
       "description": "",
       "reauthorize": false,
       "services": [],
       "templates": [],
       "commands": [
        {
         "argv": [
          "/usr/local/sbin/backup-now"
         ],
         "arguments": false,
         "runas": ""
        }
       ],
       "tasks": [],
       "edit": []
      },
      {
       "name": "db",
       "description": "",
       "reauthorize": false,
       "services": [],
       "templates": [],
       "commands": [],
       "tasks": [
        {
         "name": "db.vacuum",
         "description": "Vacuum one database",
         "argv": [
          "/usr/local/libexec/cockpit-task/db.vacuum.1a2b02f2dff0"
         ],
         "runas": "",
         "parameters": [
          {
           "name": "name",
           "pattern": "[a-z_]+",
           "description": "The database"
          },
          {
           "name": "mode",
           "choices": [
            "--full",
            "--analyze"
           ],
           "default": "--analyze"
          }
         ]
        }
       ],
       "edit": []
      },
      {
       "name": "web",
       "description": "",
       "reauthorize": false,
       "services": [
        {
         "unit": "nginx.service",
         "actions": {
          "start": [
           "/usr/bin/systemctl",
           "start",
           "nginx.service"
          ],
          "stop": [
           "/usr/bin/systemctl",
           "stop",
           "nginx.service"
          ],
          "restart": [
           "/usr/bin/systemctl",
           "restart",
           "nginx.service"
          ],
          "reload": [
           "/usr/bin/systemctl",
           "reload",
           "nginx.service"
          ],
          "status": [
           "/usr/bin/systemctl",
           "--no-pager",
           "status",
           "nginx.service"
          ],
          "log": [
           "/usr/bin/journalctl",
           "--no-pager",
           "-n",
           "200",
           "-u",
           "nginx.service"
          ]
         }
        }
       ],
       "templates": [],
       "commands": [],
       "tasks": [],
       "edit": []
      }
     ],
     "roles": []
    }
/var/lib/cockpit-access-notices/1003.json:
  mode: '0640'
  gid: 1003
  content: |
    {"format": 1, "area": "grant_notices", "owner": "policy", "grants": [{"applications": ["web", "backup"], "login": true, "superuser": false, "until": "2099-01-15T23:59:59Z", "uid": 1003}]}
/var/lib/cockpit-access-notices/3003.json:
  mode: '0640'
  gid: 3003
  content: |
    {"format": 1, "area": "grant_notices", "owner": "policy", "grants": [{"applications": ["backup"], "login": false, "superuser": false, "until": "2098-06-30T23:59:59Z"}]}
/var/lib/cockpit-access/configuration:
  mode: '0600'
  gid: 0
  content: |
    # cockpit_fleet.access {"format": 1, "area": "delegations", "owner": "policy"}
    cockpit.socket=service|delegation|web operators:web:backup,g1:backup:db
/var/lib/cockpit-access/grants/audit.json:
  mode: '0600'
  gid: 0
  content: |
    {
     "format": 1,
     "area": "grants",
     "owner": "policy",
     "name": "audit",
     "users": [],
     "groups": [
      "platform"
     ],
     "applications": [
      "backup"
     ],
     "login": false,
     "superuser": false,
     "until": "2098-06-30T23:59:59Z",
     "reason": ""
    }
/var/lib/cockpit-access/grants/contractor.json:
  mode: '0600'
  gid: 0
  content: |
    {
     "format": 1,
     "area": "grants",
     "owner": "module",
     "name": "contractor",
     "users": [
      "john"
     ],
     "groups": [],
     "applications": [
      "web",
      "backup"
     ],
     "login": true,
     "superuser": false,
     "until": "2099-01-15T23:59:59Z",
     "reason": "CHG-1"
    }
/var/lib/cockpit-access/journal/000004.confirmed:
  mode: '0600'
  gid: 0
  content: |-
    {"format": 2, "id": "title", "steps": [{"before": {"path": "/etc/cockpit/cockpit.conf", "content": "W1dlYlNlcnZpY2VdCiMgY29ja3BpdF9mbGVldC5hY2Nlc3MgeyJmb3JtYXQiOiAxLCAiYXJlYSI6ICJzZWNvbmRfZmFjdG9yIiwgIm93bmVyIjogInBvbGljeSIsICJrZXkiOiAiTG9naW5UbyJ9CkxvZ2luVG8gPSBmYWxzZQoKW25lZ290aWF0ZV0KIyBjb2NrcGl0X2ZsZWV0LmFjY2VzcyB7ImZvcm1hdCI6IDEsICJhcmVhIjogInNlY29uZF9mYWN0b3IiLCAib3duZXIiOiAicG9saWN5IiwgImtleSI6ICJhY3Rpb24ifQphY3Rpb24gPSBub25lCgpbU3NoLUxvZ2luXQojIGNvY2twaXRfZmxlZXQuYWNjZXNzIHsiZm9ybWF0IjogMSwgImFyZWEiOiAiY29uZiIsICJvd25lciI6ICJwb2xpY3kifQpjb21tYW5kID0gL2Jpbi9mYWxzZQo=", "mode": 420, "uid": 0, "gid": 0, "link": null}, "after": {"path": "/etc/cockpit/cockpit.conf", "content": "W1dlYlNlcnZpY2VdCiMgY29ja3BpdF9mbGVldC5hY2Nlc3MgeyJmb3JtYXQiOiAxLCAiYXJlYSI6ICJzZWNvbmRfZmFjdG9yIiwgIm93bmVyIjogInBvbGljeSIsICJrZXkiOiAiTG9naW5UbyJ9CkxvZ2luVG8gPSBmYWxzZQpMb2dpblRpdGxlID0gQ29uZmlybWVkCgpbbmVnb3RpYXRlXQojIGNvY2twaXRfZmxlZXQuYWNjZXNzIHsiZm9ybWF0IjogMSwgImFyZWEiOiAic2Vjb25kX2ZhY3RvciIsICJvd25lciI6ICJwb2xpY3kiLCAia2V5IjogImFjdGlvbiJ9CmFjdGlvbiA9IG5vbmUKCltTc2gtTG9naW5dCiMgY29ja3BpdF9mbGVldC5hY2Nlc3MgeyJmb3JtYXQiOiAxLCAiYXJlYSI6ICJjb25mIiwgIm93bmVyIjogInBvbGljeSJ9CmNvbW1hbmQgPSAvYmluL2ZhbHNlCg==", "mode": 420, "uid": 0, "gid": 0, "link": null}}], "actions": [], "databases": [], "secrets": [], "assets": [], "made_folders": [], "emptied_folders": [], "restarts": {"cockpit": 0}, "deadline": null, "undoes": null}
/var/lib/cockpit-access/journal/000005.pending:
  mode: '0600'
  gid: 0
  content: |-
    {"format": 2, "id": "old", "steps": [{"before": {"path": "/var/lib/cockpit-access/configuration", "content": "IyBjb2NrcGl0X2ZsZWV0LmFjY2VzcyB7ImZvcm1hdCI6IDEsICJhcmVhIjogImRlbGVnYXRpb25zIiwgIm93bmVyIjogInBvbGljeSJ9CmNvY2twaXQuc29ja2V0PXNlcnZpY2V8ZGVsZWdhdGlvbnx3ZWIgb3BlcmF0b3JzOndlYixnMTpiYWNrdXA6ZGIK", "mode": 384, "uid": 0, "gid": 0, "link": null}, "after": {"path": "/var/lib/cockpit-access/configuration", "content": "IyBjb2NrcGl0X2ZsZWV0LmFjY2VzcyB7ImZvcm1hdCI6IDEsICJhcmVhIjogImRlbGVnYXRpb25zIiwgIm93bmVyIjogInBvbGljeSJ9CmNvY2twaXQuc29ja2V0PXNlcnZpY2V8ZGVsZWdhdGlvbnx3ZWIgb3BlcmF0b3JzOndlYjpiYWNrdXAsZzE6YmFja3VwOmRiCg==", "mode": 384, "uid": 0, "gid": 0, "link": null}}, {"before": {"path": "/etc/sudoers.d/55_nsapi_perms", "content": "IyBjb2NrcGl0X2ZsZWV0LmFjY2VzcyB7ImZvcm1hdCI6IDEsICJhcmVhIjogImRlbGVnYXRpb25zIiwgIm93bmVyIjogInBvbGljeSIsICJkYiI6ICIvdmFyL2xpYi9jb2NrcGl0LWFjY2Vzcy9jb25maWd1cmF0aW9uIn0KIyBNYW5hZ2VkIGJ5IEFuc2libGUuIEVkaXRzIGhlcmUgYXJlIG92ZXJ3cml0dGVuLgoiJXdlYiBvcGVyYXRvcnMiIEFMTD1OT1BBU1NXRDogTlNBUElfV0VCCiVnMSBBTEw9Tk9QQVNTV0Q6IE5TQVBJX0JBQ0tVUCwgTlNBUElfREIK", "mode": 288, "uid": 0, "gid": 0, "link": null}, "after": {"path": "/etc/sudoers.d/55_nsapi_perms", "content": "IyBjb2NrcGl0X2ZsZWV0LmFjY2VzcyB7ImZvcm1hdCI6IDEsICJhcmVhIjogImRlbGVnYXRpb25zIiwgIm93bmVyIjogInBvbGljeSIsICJkYiI6ICIvdmFyL2xpYi9jb2NrcGl0LWFjY2Vzcy9jb25maWd1cmF0aW9uIn0KIyBNYW5hZ2VkIGJ5IEFuc2libGUuIEVkaXRzIGhlcmUgYXJlIG92ZXJ3cml0dGVuLgoiJXdlYiBvcGVyYXRvcnMiIEFMTD1OT1BBU1NXRDogTlNBUElfQkFDS1VQLCBOU0FQSV9XRUIKJWcxIEFMTD1OT1BBU1NXRDogTlNBUElfQkFDS1VQLCBOU0FQSV9EQgo=", "mode": 288, "uid": 0, "gid": 0, "link": null}}, {"before": {"path": "/etc/cockpit/cockpit.conf", "content": "W1dlYlNlcnZpY2VdCiMgY29ja3BpdF9mbGVldC5hY2Nlc3MgeyJmb3JtYXQiOiAxLCAiYXJlYSI6ICJzZWNvbmRfZmFjdG9yIiwgIm93bmVyIjogInBvbGljeSIsICJrZXkiOiAiTG9naW5UbyJ9CkxvZ2luVG8gPSBmYWxzZQpMb2dpblRpdGxlID0gQ29uZmlybWVkCgpbbmVnb3RpYXRlXQojIGNvY2twaXRfZmxlZXQuYWNjZXNzIHsiZm9ybWF0IjogMSwgImFyZWEiOiAic2Vjb25kX2ZhY3RvciIsICJvd25lciI6ICJwb2xpY3kiLCAia2V5IjogImFjdGlvbiJ9CmFjdGlvbiA9IG5vbmUKCltTc2gtTG9naW5dCiMgY29ja3BpdF9mbGVldC5hY2Nlc3MgeyJmb3JtYXQiOiAxLCAiYXJlYSI6ICJjb25mIiwgIm93bmVyIjogInBvbGljeSJ9CmNvbW1hbmQgPSAvYmluL2ZhbHNlCg==", "mode": 420, "uid": 0, "gid": 0, "link": null}, "after": {"path": "/etc/cockpit/cockpit.conf", "content": "W1dlYlNlcnZpY2VdCiMgY29ja3BpdF9mbGVldC5hY2Nlc3MgeyJmb3JtYXQiOiAxLCAiYXJlYSI6ICJzZWNvbmRfZmFjdG9yIiwgIm93bmVyIjogInBvbGljeSIsICJrZXkiOiAiTG9naW5UbyJ9CkxvZ2luVG8gPSBmYWxzZQpMb2dpblRpdGxlID0gVW5jb25maXJtZWQKCltuZWdvdGlhdGVdCiMgY29ja3BpdF9mbGVldC5hY2Nlc3MgeyJmb3JtYXQiOiAxLCAiYXJlYSI6ICJzZWNvbmRfZmFjdG9yIiwgIm93bmVyIjogInBvbGljeSIsICJrZXkiOiAiYWN0aW9uIn0KYWN0aW9uID0gbm9uZQoKW1NzaC1Mb2dpbl0KIyBjb2NrcGl0X2ZsZWV0LmFjY2VzcyB7ImZvcm1hdCI6IDEsICJhcmVhIjogImNvbmYiLCAib3duZXIiOiAicG9saWN5In0KY29tbWFuZCA9IC9iaW4vZmFsc2UK", "mode": 420, "uid": 0, "gid": 0, "link": null}}], "actions": [], "databases": ["/var/lib/cockpit-access/configuration"], "secrets": [], "assets": [], "made_folders": [], "emptied_folders": [], "restarts": {"cockpit": 0}, "deadline": 1798144685, "undoes": null}
/var/lib/cockpit-access/locks/module.json:
  mode: '0600'
  gid: 0
  content: |
    {
     "format": 1,
     "area": "locked_users",
     "owner": "module",
     "users": [
      "mo"
     ]
    }
/var/lib/cockpit-access/locks/policy.json:
  mode: '0600'
  gid: 0
  content: |
    {
     "format": 1,
     "area": "locked_users",
     "owner": "policy",
     "users": [
      "lena"
     ]
    }
/var/lib/google-authenticator/cockpit-access-pat:
  mode: '0400'
  gid: 0
  content: |
    KVIEOUSBIRCS2VCFKNKC2U2FINJEKVBB
    " cockpit_fleet.access {"format": 1, "area": "second_factor", "owner": "policy"}
    " RATE_LIMIT 20 300
    " DISALLOW_REUSE
    " TOTP_AUTH
