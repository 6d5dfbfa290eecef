import { describeLocation } from '../../backend/location.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { locationOf } from '../../clone/settings/locate-store.js';
import { Session, type Context } from '../../clone/session/session.js';

/** The store that commands here would contact, in words, or undefined when there is no manifest. */
export async function describeStore(context: Context): Promise<string | undefined> {
  const header = (await findManifest(context.git, []))?.header;
  if (!header) return undefined;
  return Session.run(context, header, ({ settings }) =>
    Promise.resolve(describeLocation(locationOf(header, settings))),
  );
}
