---
- node:
    id: execution
- tls-server:
    name: mesh
    cert: /etc/receptor/execution.crt
    key: /etc/receptor/execution.key
    requireclientcert: true
    clientcas: /etc/receptor/ca.crt
- tcp-listener:
    port: 27199
    tls: mesh
- control-service:
    service: control
- work-command:
    worktype: ansible-runner
    command: ansible-runner
    params: worker
