# An event whose title contains IndexOutOfRange submits an error Process and mails an administrator.
# Put in your mail server and addresses, then:
#
#   dropgate run -c rules/examples/index-out-of-range/dropgate.yaml
#   dropgate event IndexOutOfRangeException --contents 'at Orders.Total()' \
#     -c rules/examples/index-out-of-range/dropgate.yaml

state: ../../../data/examples/index-out-of-range/state
listen: 127.0.0.1:7372

notify:
  mail:
    url: smtp://127.0.0.1:25
    from: dropgate@example.com

rules:
  - name: index out of range
    when: { title: { contains: IndexOutOfRange } }
    process: record-error.cdp
    args:
      TITLE: '%FA_EVENT_TITLE.'
      CONTENTS: '%FA_EVENT_CONTENTS.'
      LOG: ../../../data/examples/index-out-of-range/errors.txt
    notify: admin@example.com
