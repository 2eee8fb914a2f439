export { hasPostgres, startPostgres } from './postgres-server.mjs';
