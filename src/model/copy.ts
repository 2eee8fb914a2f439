import type { Proof, StepRecord } from './records.ts';
import type { Checkpoint, Finding, Json, Staged } from './staged.ts';
import type { FileVersion, Location } from './work.ts';

// All that can happen to one copy of a file, crashes included.
//
//   (none) -> writing -> publishing -> delivered, with proof
//                |         |    ^
//                |         v    |
//                |        staged          any phase -> abandoned -> (none)
//                +------> closing         publishing, staged, closing -> in-doubt -> resolved
//
// A phase is stored durably before the call that it announces. So after a crash the stored phase tells what may have
// happened, the endpoint tells what it finds, and `nextAction` decides. A file that is merely gone proves nothing.

interface Placed {
  target: Location;
  /** Names its temporary file. */
  token: string;
  /** The partner's URL when the copy began. */
  address?: string;
}

/** The file is whole at the target, and may be visible. It is never written again on a guess. */
export type WholeCopy = Placed & { staged: Staged; record: StepRecord } & (
    | { phase: 'publishing' } // The publishing call is about to be made, or was made and its answer is not known.
    | { phase: 'staged' } // Every publishing call so far was refused.
    | { phase: 'closing' } // The last byte of an upload that has no hidden name may have left.
    | { phase: 'in-doubt'; why: string } // Nobody can tell whether it was delivered.
    | { phase: 'resolved' } // An operator has said that it was.
  );

export type CopyState =
  /** Under its hidden name. With `resume`, a start of that version of the source is safe there. */
  | (Placed & { phase: 'writing'; resume?: { checkpoint: Checkpoint; version: FileVersion } })
  /** Known to be unpublished, and only to be removed. */
  | (Placed & { phase: 'abandoned'; detail?: Json })
  | WholeCopy;

export type Phase = CopyState['phase'];

/** What a publishing call that failed has done. */
export type Failure =
  | 'unknown' // Its answer was lost.
  | 'refused' // Nothing, and it may work later.
  | 'impossible' // Nothing, and it never will.
  | 'void' // Nothing, but a file that is written anew may work.
  | 'vanished'; // Nothing, because the staged file was gone.

export type Observation =
  | { saw: 'nothing' }
  | { saw: 'success' }
  | { saw: 'failure'; failure: Failure }
  | { saw: 'finding'; finding: Finding }
  /** `publish-again` failed, and the file was looked for once more. */
  | { saw: 'second-failure'; failure: Failure; finding: Finding };

export type Action =
  /** Write the file, or go on writing it; store `publishing`; publish it. */
  | { do: 'write' }
  | { do: 'look' }
  /** Store `publishing`, and publish. No other call is outstanding. */
  | { do: 'publish' }
  /** An earlier call may still land, so a failure of this one says nothing by itself. */
  | { do: 'publish-again' }
  | { do: 'finish'; proof: Exclude<Proof, 'in-doubt'> }
  /** Store this phase, and leave the rest to a retry. */
  | { do: 'wait'; phase: 'publishing' | 'staged' | 'closing' | 'abandoned' }
  /** These two store `abandoned` and remove the file. */
  | { do: 'start-over' }
  | { do: 'fail' }
  /** Store `in-doubt`. The source stays, and an operator is called. */
  | { do: 'doubt'; why: 'gone' | 'elsewhere' };

export function nextAction(phase: Phase | undefined, seen: Observation): Action {
  if (phase === undefined || phase === 'writing' || phase === 'abandoned') return { do: 'write' };
  if (phase === 'resolved') return { do: 'finish', proof: 'assumed' };
  switch (seen.saw) {
    case 'nothing':
      return { do: 'look' };
    case 'success':
      return { do: 'finish', proof: 'confirmed' };
    case 'failure':
      return afterFailure(phase, seen.failure);
    case 'finding':
      return afterFinding(phase, seen.finding);
    case 'second-failure':
      return seen.finding === 'waiting' ? afterFailure(phase, seen.failure) : afterFinding(phase, seen.finding);
  }
}

function afterFailure(phase: Phase, failure: Failure): Action {
  const direct = phase === 'closing';
  switch (failure) {
    case 'unknown':
      return { do: 'wait', phase: direct ? 'closing' : 'publishing' };
    case 'refused':
      return { do: 'wait', phase: direct ? 'abandoned' : 'staged' };
    case 'void':
      return direct ? { do: 'wait', phase: 'abandoned' } : { do: 'start-over' };
    case 'impossible':
      return { do: 'fail' };
    case 'vanished':
      // Some servers take every file at its close, whatever its name.
      return { do: 'doubt', why: 'gone' };
  }
}

function afterFinding(phase: Phase, finding: Finding): Action {
  const outstanding = phase === 'publishing';
  switch (finding) {
    case 'waiting':
      return { do: outstanding ? 'publish-again' : 'publish' };
    case 'published':
      return { do: 'finish', proof: 'confirmed' };
    case 'void':
      return { do: 'start-over' };
    case 'gone':
      return outstanding ? { do: 'finish', proof: 'assumed' } : { do: 'doubt', why: 'gone' };
    case 'elsewhere':
      return { do: 'doubt', why: 'elsewhere' };
  }
}

export function isWhole(state: CopyState | undefined): state is WholeCopy {
  return state !== undefined && state.phase !== 'writing' && state.phase !== 'abandoned';
}

/** Keeps only what a discard needs. */
export function abandoned(state: CopyState): CopyState & { phase: 'abandoned' } {
  if (state.phase === 'abandoned') return state;
  const { target, token, address } = state;
  const detail = state.phase === 'writing' ? state.resume?.checkpoint.detail : state.staged.detail;
  return { phase: 'abandoned', target, token, address, detail };
}
