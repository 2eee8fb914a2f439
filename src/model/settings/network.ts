export interface Address {
  host: string;
  port: number;
}

/** Files in PEM form. */
export interface KeyPairSettings {
  cert: string;
  key: string;
}
