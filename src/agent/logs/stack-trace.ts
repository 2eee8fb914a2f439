const FRAME = /^(\s+\S|Caused by\b|Suppressed:|\.\.\. \d+ |--- End of |\}$|goroutine \d+ \[|created by )/;
const PYTHON_START = /^Traceback \(most recent call last\):/;
const PYTHON_LINK = /^(During handling of the above exception|The above exception was the direct cause)/;
const PYTHON_END = /^[A-Za-z_][\w.]*(: |$)/;
const EXCEPTION = /^[\w.$]{0,200}(Exception|Error|Throwable)( \[\w+\])?(: |:?$)/;
const GO_CALL = /^[\w./*()[\]-]{1,300}\(.{0,1000}\)$/;

/** Is asked about each line in turn, until it says no. `starts`: the line could start an event of its own. */
export type Continues = (line: string, starts: boolean) => boolean;

/** Tells which lines after `first` are its stack trace, as Java, .NET, Node, Python and Go write them. */
export function stackTraceAfter(first: string): Continues {
  let state: 'message' | 'frames' | 'python' | 'linked' | 'go' = PYTHON_START.test(first) ? 'python' : 'message';

  return (line, starts) => {
    if (PYTHON_START.test(line)) {
      if (state !== 'message' && state !== 'linked') return false;
      state = 'python';
    } else if (PYTHON_LINK.test(line)) {
      state = 'linked';
    } else if (FRAME.test(line)) {
      if (state === 'message') state = line.startsWith('goroutine') ? 'go' : 'frames';
    } else if (state === 'python' && PYTHON_END.test(line)) {
      // Python names the exception last.
      state = 'frames';
    } else if (state === 'message' && EXCEPTION.test(line) && !starts) {
      state = 'frames';
    } else {
      return state === 'go' && GO_CALL.test(line);
    }
    return true;
  };
}
