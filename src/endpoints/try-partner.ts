import { silentLog } from '../base/log.ts';
import { scrubber, scrubData } from '../base/secrets.ts';
import type { PartnerSettings, Settings } from '../model/settings.ts';
import type { Diagnosis, Trial } from './diagnose.ts';

export const abilityWords: Record<NonNullable<Diagnosis['abilities']>[number]['ability'], string> = {
  hiddenName: 'takes a hidden name',
  stays: 'keeps a closed file',
  stat: 'shows a file (stat)',
  resume: 'resumes an upload',
  rename: 'renames',
  replace: 'replaces a file',
  remove: 'removes a file',
};

/** One diagnosis for its address and one for its fallback, with no secret in them. */
export async function tryPartner(settings: Settings, partner: PartnerSettings, trial: Trial): Promise<Diagnosis[]> {
  const { node, state, identity, secrets } = settings;
  const { diagnose } = await import('./diagnose.ts');
  return scrubData(await diagnose(partner, { node, state, identity, log: silentLog }, trial), scrubber(secrets));
}
