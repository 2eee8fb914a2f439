type Write = (fields: Record<string, unknown>, message: string) => void;

/** The message is a whole sentence for a person; the fields repeat its facts for programs. */
export interface Log {
  debug: Write;
  info: Write;
  warn: Write;
  error: Write;
}

const drop: Write = () => {};
export const silentLog: Log = { debug: drop, info: drop, warn: drop, error: drop };
