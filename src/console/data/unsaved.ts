const probes: (() => boolean)[] = [];

/** The browser asks before it leaves the console while `isUnsaved` holds. */
export function guardUnsaved(isUnsaved: () => boolean): void {
  probes.push(isUnsaved);
}

addEventListener('beforeunload', (event) => {
  if (probes.some((isUnsaved) => isUnsaved())) event.preventDefault();
});
