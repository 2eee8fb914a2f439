import { request as plainRequest } from 'node:http';
import { request as secureRequest } from 'node:https';

/** One HTTP request, with any headers: fetch does not let a caller choose Host or trust one certificate. */
export function ask(url, { method = 'GET', token, json, body = json && JSON.stringify(json), headers, ca } = {}) {
  const all = {
    ...(token && { authorization: `Bearer ${token}` }),
    ...(body !== undefined && { 'content-type': 'application/json' }),
    ...headers,
  };
  return new Promise((resolve, reject) => {
    const send = url.startsWith('https:') ? secureRequest : plainRequest;
    send(url, { method, headers: all, ca, agent: false }, async (response) => {
      const text = Buffer.concat(await response.toArray().catch(() => [])).toString();
      const isJson = response.headers['content-type']?.startsWith('application/json');
      resolve({ status: response.statusCode, headers: response.headers, text, body: isJson && JSON.parse(text) });
    })
      .on('error', reject)
      .end(body);
  });
}

/** The API of a site that runs, by default with the token in its state folder. */
export function apiOf(site, token = site.read('state/token').trim()) {
  const send = (method, path, json, options) => ask(`${site.url}/api/v1${path}`, { method, json, token, ...options });
  return {
    token,
    send,
    get: async (path) => (await send('GET', path)).body,
    post: async (path, json = {}) => (await send('POST', path, json)).body,
    /** The same API through a new token. */
    async as(name, role, folders) {
      return apiOf(site, (await send('POST', '/tokens', { name, role, folders })).body.token);
    },
  };
}
