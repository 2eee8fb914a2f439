const EVENT_OR_NOTIFICATION = /\{"level":"\w+","time":"[^"]*","pid":\d+,"(event":\d+,"title"|recipient"):/;

/** A dropgate logs each event and each notification. Such a line must not become the next event, here or elsewhere. */
export function isEcho(line: string): boolean {
  return EVENT_OR_NOTIFICATION.test(line);
}
