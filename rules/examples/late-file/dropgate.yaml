# A daily file that is late: if no STMT_*.csv has come by 09:00 in Paris, FileMissing is raised and someone is told.
# Put in your mail server and addresses, then:
#
#   mkdir -p data/examples/late-file/inbox
#   dropgate run -c rules/examples/late-file/dropgate.yaml

state: ../../../data/examples/late-file/state
listen: 127.0.0.1:7373

watch:
  - name: inbox
    path: ../../../data/examples/late-file/inbox

expect:
  - name: statement
    watch: inbox
    file: 'STMT_*.csv'
    by: '0 9 * * *'
    timezone: Europe/Paris

notify:
  ops:
    url: smtp://127.0.0.1:25
    from: dropgate@example.com
    to: ops@example.com

rules:
  - name: late statement
    when: { title: FileMissing, contents: { contains: statement } }
    notify: ops

default:
  send: ../../../data/examples/late-file/outbox/
