import type { Holidays } from '../../base/holidays.ts';

export interface ChannelSettings {
  name: string;
  /** http, https, smtp, smtps, syslog (UDP), syslog+tcp, syslog+tls or snmp. */
  url: string;
  /** Webhooks. Default json. */
  format: 'json' | 'chat' | 'slack' | 'teams' | 'discord' | 'pagerduty';
  routingKey?: string;
  proxy?: string;
  secret?: string;
  headers?: Record<string, string>;
  /** Mail. A bare address in a rule goes out through the first mail channel. */
  from?: string;
  to: string[];
  user?: string;
  password?: string;
  oauth?: OAuthSettings;
  maxAttachment: number;
  /** smtp://: 'required' refuses a server without STARTTLS. Default: required with a login, else optional. */
  tls?: 'required' | 'optional' | 'off';
  ca?: string;
  /** Syslog. Default daemon. */
  facility?: string;
  /** SNMP: version 2c with `community`, or version 3 with `user`. */
  community?: string;
  inform?: boolean;
  authentication?: string;
  privacy?: string;
  privacyPassword?: string;
  engineId?: string;
  oid?: string;
  /** Further messages within this time become one digest. Default 1m. */
  digestMs: number;
  /** Default 30s. */
  timeoutMs: number;
}

export interface OAuthSettings {
  tokenUrl: string;
  clientId: string;
  clientSecret?: string;
  refreshToken?: string;
  scope?: string;
  ca?: string;
  proxy?: string;
  /** Where the newest refresh token is kept. */
  keptIn: { state: string; file: string };
}

export interface HeartbeatSettings {
  url: string;
  everyMs: number;
  ca?: string;
  proxy?: string;
}

export interface ExpectSettings {
  name: string;
  watch: string;
  /** A glob on the name. */
  file: string;
  /** Cron. The file must have come since the slot before, or within `withinMs` of this one. */
  by: string;
  withinMs?: number;
  timezone?: string;
  /** Days without a deadline. */
  holidays?: Holidays;
}

export interface FollowSettings {
  name: string;
  path: string;
  /** A regular expression. A line that matches starts an event; its group `title`, or the line, is the title. */
  start: string;
  /** Lines that belong to the event before. By default, the lines of a stack trace. */
  continues?: string;
  /** Where to begin at the very first start. Default end. */
  from: 'start' | 'end';
  /** Default false. */
  fault: boolean;
}

export interface JournalSettings {
  name: string;
  units: string[];
  /** This level and worse. Default err. */
  priority: string;
  /** A regular expression that the message must match. */
  match?: string;
  /** Read the journal files in this folder instead of the system's. */
  directory?: string;
  fault: boolean;
}
