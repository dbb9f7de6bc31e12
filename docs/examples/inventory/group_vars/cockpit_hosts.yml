---
cockpit_access_conf:
  negotiate: {action: none}
  WebService: {LoginTitle: Example fleet, LoginTo: false}

cockpit_access_applications:
  web:
    description: The shop's web server
    services: [nginx]
    commands: [/usr/sbin/nginx -t]
  backup:
    commands: [/usr/local/sbin/backup-now]
    reauthorize: true
  console:
    commands: [/usr/local/sbin/console *]

cockpit_access_delegations:
  web operators: [web, console]
  g1: [backup]

cockpit_access_admins: {users: [john]}
cockpit_access_superuser: {groups: [platform]}
cockpit_access_reauthorize: {services: [cockpit], sudo_timeout: 5, idle_timeout: 30}
cockpit_access_login:
  allow_groups: [web operators, g1, platform]
  allow_users: [john]
  deny_users: [root]
cockpit_access_tasks_page: true

cockpit_access_expect:
  - {user: alice, can: [web], cannot: [backup]}
  - {user: outsider, cannot: [web, backup], login: false}
  - {user: bob, root: false}
