import { isRecord } from '../../support/collections.js';

type Handler = (args: { request: unknown }) => Promise<{ response: unknown }>;

/** Lets `request` edit a command's headers before it is signed, and shows `response` those of the answer. */
export function withHeaders<
  C extends {
    middlewareStack: { add(middleware: never, options: { step: 'build'; priority: 'low' }): void };
  },
>(
  command: C,
  hooks: {
    request?: (headers: Record<string, unknown>, body: unknown) => void;
    response?: (headers: Record<string, unknown>) => void;
  },
): C {
  const middleware =
    (next: Handler): Handler =>
    async (args) => {
      const { request } = args;
      if (isRecord(request) && isRecord(request.headers)) hooks.request?.(request.headers, request.body);
      const result = await next(args);
      if (isRecord(result.response) && isRecord(result.response.headers))
        hooks.response?.(result.response.headers);
      return result;
    };
  command.middlewareStack.add(middleware as never, { step: 'build', priority: 'low' });
  return command;
}
