import type { Draft } from '../../api/editing.ts';
import { shared } from '../data/shared.ts';
import { guardUnsaved } from '../data/unsaved.ts';

/** The changes that are not saved yet. They are kept while other pages are looked at. */
export const edited = shared<Draft | undefined>(undefined);
guardUnsaved(() => edited.get() !== undefined);

let added = 0;

export const isSavedId = (id?: string): boolean => id !== undefined && !id.startsWith('new-');

/** An id that no saved rule or watch has. */
export function newId(): string {
  added += 1;
  return `new-${added}`;
}
