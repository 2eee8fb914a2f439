import { request as httpRequest } from 'node:http';
import { isIPv6 } from 'node:net';
import { errorCode } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { type Handshake, loginRefused, notAllowed, tunnelRefused } from './handshake.ts';

export const httpHandshake: Handshake = (socket, request) => {
  const { to, login } = request;
  const path = `${isIPv6(to.host) ? `[${to.host}]` : to.host}:${to.port}`;
  const basic = login && `Basic ${Buffer.from(`${login.user}:${login.password}`).toString('base64')}`;
  const headers = { host: path, connection: 'keep-alive', ...(basic && { 'proxy-authorization': basic }) };
  return new Promise((resolve, reject) => {
    httpRequest({ method: 'CONNECT', path, headers, createConnection: () => socket })
      .on('connect', ({ statusCode: status = 0, statusMessage = '' }, _socket, early) => {
        if (status >= 200 && status < 300) return resolve(early);
        // Some proxies answer a wrong password with 401.
        if (status === 407 || status === 401) return reject(loginRefused(request));
        const said = `the proxy answered ${status} ${printable(statusMessage.slice(0, 200))}`.trim();
        reject(tunnelRefused(request, status === 403 ? `${said}. ${notAllowed(request)}` : said));
      })
      .on('error', (error) => {
        const advice = 'the proxy does not answer in HTTP. For a SOCKS proxy, write socks5://';
        reject(errorCode(error)?.startsWith('HPE_') ? tunnelRefused(request, advice) : error);
      })
      .end();
  });
};
