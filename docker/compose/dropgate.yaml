# The configuration for compose.yaml. The password is in PGPASSWORD.
state: /state
store: postgres://dropgate@db/dropgate
# Without TLS, since compose.yaml publishes this port on the host's loopback only.
listen: 0.0.0.0:7363
api: { insecure: true }
watch:
  - { name: inbox, path: /data/inbox, recursive: true }
default:
  send: /data/outbox/
