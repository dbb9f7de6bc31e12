---
- node:
    id: control
- tls-client:
    name: mesh
    cert: /etc/receptor/control.crt
    key: /etc/receptor/control.key
    rootcas: /etc/receptor/ca.crt
- tcp-peer:
    address: execution:27199
    tls: mesh
- control-service:
    service: control
    filename: /run/receptor.sock
