/**
 * The changes to folders that are not on the disk yet. A change is whole or not at all, and needs only the earlier
 * ones of the same name or file: a power cut may keep a later change and forget an earlier one.
 */
export class Journal {
  #pending = [];

  /** `slots` are `{ folder, name, file }`, with no file for a name that goes. */
  add(slots, file) {
    this.#pending.push({ slots, file, ctimeBefore: file.ctime });
  }

  /** As on ext4, XFS and Btrfs, this saves the folder's own name too. Syncing a file does not save its name. */
  saveFolder(folder) {
    this.save(({ slots, file }) => file === folder || slots.some((slot) => slot.folder === folder));
  }

  save(isWanted) {
    const chosen = [];
    const left = [];
    for (const change of this.#pending.toReversed()) {
      (isWanted(change) || chosen.some((later) => needs(later, change)) ? chosen : left).unshift(change);
    }
    this.#pending = left;
    for (const { folder, name, file } of chosen.flatMap(({ slots }) => slots)) {
      if (file) folder.savedNames.set(name, file);
      else folder.savedNames.delete(name);
      file?.everSavedAs.add(name);
    }
  }

  forget() {
    for (const { file, ctimeBefore } of this.#pending.splice(0).reverse()) file.ctime = ctimeBefore;
  }
}

function needs(later, earlier) {
  const touches = ({ folder, name }) =>
    folder === earlier.file || earlier.slots.some((slot) => slot.folder === folder && slot.name === name);
  return later.file === earlier.file || later.slots.some(touches);
}
