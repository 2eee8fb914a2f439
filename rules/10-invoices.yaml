# yaml-language-server: $schema=../config/rules.schema.json

# The first rule that matches wins, so the size rule stands ahead of the name rule that would take its files too.
- name: large invoices
  when: { name: 'INV_*.csv', size: '> 1MB' }
  process: large-invoice.cdp
  args: '&F=%FA_FILE_FOUND. &N=%FA_RELATIVE.'
  priority: 5

- name: invoices
  when: { name: 'INV_*.csv' }
  send: ../data/outbox/invoices/
  onSuccess: { move: ../data/sent/ }
