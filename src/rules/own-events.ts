/** The titles of the events that dropgate raises as faults. */
export const ownFaults = [
  'AgentError',
  'CertificateExpiring',
  'ConfigRejected',
  'CustodyFull',
  'DeliveryInDoubt',
  'DiskLow',
  'FileMissing',
  'FileReplaced',
  'FileStuck',
  'FileSuperseded',
  'JobInterrupted',
  'NotificationFailed',
  'PartnerDown',
  'PartnerRefused',
  'ProcessFailed',
  'ProcessHeld',
  'SourceUnavailable',
  'StoreLost',
  'SubmissionRefused',
  'UncleanShutdown',
  'WatchUnavailable',
];

export const ownEvents = [
  ...ownFaults,
  'DeliveryAssumed',
  'ConfigAccepted',
  'DiskRecovered',
  'PartnerUp',
  'SourceRecovered',
  'WatchRecovered',
];
