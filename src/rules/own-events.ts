/** The titles of the events that dropgate raises as faults. */
export const ownFaults = [
  'AgentError',
  'CertificateExpiring',
  'ConfigRejected',
  'DiskLow',
  'FileMissing',
  'FileStuck',
  'NotificationFailed',
  'PartnerDown',
  'PartnerRefused',
  'ProcessFailed',
  'ProcessHeld',
  'SourceUnavailable',
  'SubmissionRefused',
  'UncleanShutdown',
  'WatchUnavailable',
];

export const ownEvents = [...ownFaults, 'PartnerUp', 'SourceRecovered', 'WatchRecovered'];
