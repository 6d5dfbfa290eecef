import { describeLocation } from '../../backend/location.js';
import type { Context } from '../../clone/session/context.js';
import { Session } from '../../clone/session/session.js';
import { locationOf } from '../../clone/settings/locate-store.js';
import { findManifest } from '../../manifest/manifest-file.js';

/** The store that commands here would contact, in words, or undefined when there is no manifest. */
export async function describeStore(context: Context): Promise<string | undefined> {
  const header = (await findManifest(context.git, []))?.header;
  if (!header) return undefined;
  return Session.run(context, header, ({ settings, follow }) =>
    Promise.resolve(describeLocation(locationOf(follow(header), settings))),
  );
}
