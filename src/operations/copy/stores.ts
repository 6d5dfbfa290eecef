import type { EncryptOptions } from '../../clone/remote/new-keyring.js';
import { headerFor } from '../../clone/remote/new-store.js';
import type { Context } from '../../clone/session/context.js';
import { RemoteStore } from '../../clone/session/remote-store.js';
import { Session } from '../../clone/session/session.js';
import { parseSetting } from '../../clone/settings/load-settings.js';
import { isFolderUrl } from '../../clone/settings/locate-store.js';
import type { Settings } from '../../clone/settings/settings.js';
import { Scheduler } from '../../engine/scheduler.js';
import type { Header } from '../../manifest/header.js';
import { distinct } from '../../support/collections.js';
import { S3lfsError, toError } from '../../support/errors.js';
import { readSwitchNotes } from './switch-notes.js';

/** A copy is encrypted if the store is, with the same keyring, unless `encrypt` says otherwise. */
export interface Destination extends EncryptOptions {
  /** A bucket's name, or a folder as a path or a `file:` URL. */
  bucket: string;
  prefix: string;
  /** By default, the server that the repository uses. */
  toEndpointUrl?: string;
  toRegion?: string;
  toProfile?: string;
  createBucket?: boolean;
  /** The repository's store is gone, so only the copy and this clone count. */
  storeLost?: boolean;
}

/** The stores of one copy. */
export interface Stores {
  target: RemoteStore;
  /** What a manifest says of the target once it has switched. */
  header: Header;
  /** Whether it says so already. */
  isCurrent: boolean;
  /** Where to look for content, in turn. Each fails alone. */
  sources: RemoteStore[];
}

/** `current` is the repository's store, and `named` has those that its commits name. */
export function openStores(
  context: Context,
  session: Session,
  asked: Destination,
  current: Header,
  named: Header[],
): Stores {
  const { settings, scheduler } = session;
  const { toEndpointUrl, toRegion, toProfile } = asked;
  const endpointUrl = toEndpointUrl && parseSetting('endpointUrl', toEndpointUrl, '--to-endpoint-url');
  const region = toRegion && parseSetting('region', toRegion, '--to-region');
  const { bucket, prefix } = headerFor(context, asked);
  const isElsewhere = Boolean(endpointUrl) || isFolderUrl(bucket);
  const placeOf = (now: Settings | Header) => ({
    endpointUrl: isElsewhere ? endpointUrl || undefined : now.endpointUrl,
    region: region || (isElsewhere ? undefined : now.region),
  });
  const own = {
    ...settings,
    ...placeOf(settings),
    profile: toProfile ?? settings.profile,
    noSignRequest: false,
    useAcceleration: false,
  };
  const keyring = asked.encrypt === false ? undefined : current.keyring;
  const target = new RemoteStore(
    session,
    { bucket, prefix, keyring, format: current.format },
    { settings: own },
  );

  const { movedFrom = [] } = current;
  // After a switch, this clone's own profile is the new store's.
  const left = context.settings?.profile === undefined ? readSwitchNotes(target) : undefined;
  const openSource = (header: Header) => {
    const placed = (name: 'endpointUrl' | 'region') =>
      (header[name] === current[name] ? settings : header)[name];
    const profile = left && header === movedFrom.at(-1) ? left.profile : settings.profile;
    const apart = new Scheduler(scheduler.engine);
    scheduler.signal.addEventListener('abort', () => apart.stop(toError(scheduler.signal.reason)));
    const own = { ...settings, endpointUrl: placed('endpointUrl'), region: placed('region'), profile };
    return new RemoteStore(session, header, { settings: own, scheduler: apart, onlyReads: true });
  };
  const others = distinct(named.map(session.follow).map(withoutMoves), (each) => JSON.stringify(each)).filter(
    (each) => JSON.stringify(each) !== JSON.stringify(withoutMoves(current)),
  );
  const sources = distinct([current, ...movedFrom.toReversed(), ...others].map(openSource), ({ id }) => id);
  // Settings that lead to the former store must be known for such, wherever they came from.
  const former = isElsewhere
    ? { ...current, endpointUrl: settings.endpointUrl, region: settings.region }
    : current;
  return {
    target,
    header: {
      bucket,
      prefix,
      ...placeOf(current),
      keyring,
      movedFrom: [...movedFrom, ...others, withoutMoves(former)],
    },
    isCurrent: sources[0]?.id === target.id,
    sources: asked.storeLost ? [] : sources.filter(({ id }) => id !== target.id),
  };
}

/** For an error of the store that is copied from. */
export function orLost(error: S3lfsError): S3lfsError {
  if (error.code !== 'no-bucket' && error.code !== 'unreachable') return error;
  const hint =
    'this is the store that is copied from, and --to-endpoint-url names the other; if it is gone for good, add --store-lost';
  return new S3lfsError(error.code, error.message, { hint, cause: error });
}

function withoutMoves({ bucket, prefix, endpointUrl, region, keyring }: Header): Header {
  return { bucket, prefix, endpointUrl, region, keyring };
}
