# The image's configuration. Mount a folder with your own at /config.
state: /state
watch:
  - { name: inbox, path: /data/inbox, recursive: true }
default:
  send: /data/outbox/
