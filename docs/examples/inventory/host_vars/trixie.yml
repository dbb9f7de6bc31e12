---
# A layer: on this host, `web` also has a task.
cockpit_access_applications__host:
  web:
    tasks:
      log-size:
        description: How much room some logs take
        command: /usr/bin/du -sh /var/log/{folder}
        parameters:
          folder: {pattern: "[a-z]+", default: nginx}
