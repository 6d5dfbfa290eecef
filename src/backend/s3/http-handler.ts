import { NodeHttpHandler } from '@smithy/node-http-handler';
import { readFileSync } from 'node:fs';
import { Agent as HttpAgent, type ClientRequest } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { createSecureContext, type SecureContext } from 'node:tls';
import { getProxyForUrl } from 'proxy-from-env';
import { S3lfsError, systemCode } from '../../support/errors.js';

type Handler = Pick<NodeHttpHandler, 'handle' | 'updateHttpClientConfig' | 'httpHandlerConfigs'>;

const handlers = new Map<string | undefined, Handler>();

/** This thread's sockets. The SDK reads neither the proxy variables nor a bundle of authorities by itself. */
export function httpHandlerFor(caBundle: string | undefined): Handler {
  const handler =
    handlers.get(caBundle) ?? createHandler(caBundle === undefined ? undefined : trust(caBundle));
  handlers.set(caBundle, handler);
  return handler;
}

function createHandler(secureContext: SecureContext | undefined): Handler {
  const routes = new Map<string, Promise<NodeHttpHandler>>();
  return {
    async handle(request, options) {
      const { protocol, hostname, port } = request;
      const proxy = getProxyForUrl(`${protocol}//${hostname}${port ? `:${port}` : ''}`);
      const route = routes.get(proxy) ?? routeThrough(proxy, secureContext);
      routes.set(proxy, route);
      return (await route).handle(request, options);
    },
    updateHttpClientConfig: () => undefined,
    httpHandlerConfigs: () => ({}),
  };
}

async function routeThrough(proxy: string, secureContext?: SecureContext): Promise<NodeHttpHandler> {
  const options = { keepAlive: true, secureContext };
  if (!proxy)
    return new NodeHttpHandler({ httpAgent: new HttpAgent(options), httpsAgent: new HttpsAgent(options) });
  if (!/^https?:/i.test(proxy) || !URL.canParse(proxy)) {
    throw new S3lfsError('bad-config', 'the proxy that the environment names is not an HTTP or HTTPS URL', {
      hint: 'set HTTPS_PROXY to a URL such as http://proxy.example.com:3128, or list the store in NO_PROXY',
    });
  }
  const [{ HttpProxyAgent }, { HttpsProxyAgent }] = await Promise.all([
    import('http-proxy-agent'),
    import('https-proxy-agent'),
  ]);
  const tunnel = new HttpsProxyAgent(proxy, options);
  // The agent's own options apply only to its connection with the proxy.
  const connect = tunnel.connect.bind(tunnel);
  tunnel.connect = (request: ClientRequest, target) =>
    connect(request, Object.assign(target, { secureContext }));
  return new NodeHttpHandler({ httpAgent: new HttpProxyAgent(proxy, options), httpsAgent: tunnel });
}

function trust(caBundle: string): SecureContext {
  let problem = 'it holds no certificate in PEM form';
  try {
    const ca = readFileSync(caBundle);
    if (ca.includes('CERTIFICATE-----')) return createSecureContext({ ca });
  } catch (error) {
    problem = `it cannot be read (${systemCode(error) ?? 'unknown reason'})`;
  }
  throw new S3lfsError('bad-config', `${caBundle} cannot be the CA bundle: ${problem}`, {
    hint: 'correct AWS_CA_BUNDLE, or ca_bundle in the AWS profile',
  });
}
