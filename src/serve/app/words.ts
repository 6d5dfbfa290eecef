import type { Failure, RepositoryEvent } from '../../clone/session/events.js';
import type { Step } from '../../operations/work/get-latest.js';
import type { ErrorCode } from '../../support/errors.js';
import type { Problem, Task } from '../browse/answers.js';
import type { ActionName } from './actions.js';

// What the app says, to someone who has never seen git.

const MAX_PATHS = 20;

export const DOING: Record<ActionName, string> = {
  submit: 'Submitting',
  getLatest: 'Getting the latest',
  lock: 'Locking',
  unlock: 'Unlocking',
  takeBack: 'Taking it back',
  settle: 'Settling',
  discard: 'Discarding',
  undo: 'Bringing your changes back',
  bringBack: 'Bringing that version back',
  switchBranch: 'Switching',
};

export const STEPS: Record<Step, string> = {
  commit: 'Recording your changes',
  fetch: "Looking for your team's work",
  merge: "Taking in your team's work",
  download: 'Downloading',
  upload: 'Uploading',
  push: 'Sending',
  sent: 'Sent',
};

type Words = [title: string, advice: string];
type Cause = Pick<Failure, 'code' | 'message' | 'hint'> & { path?: string };

const ASK = 'Show the details to whoever looks after the project.';
const TAKE_BACK = ' To send other files first, press Take back.';
const NO_ENTRY: Words = ['The file store does not let this computer in', ASK];
const NO_STORE: Words = ['The file store cannot be reached', 'Check your connection, and try again.'];
const DAMAGED: Words = ['A copy of a file is damaged', ASK];

/** The first that is found in the message or its hint holds. */
const BY_TEXT: [RegExp, ...Words][] = [
  [
    /both sides changed the same files/,
    'You and a teammate have changed the same files',
    'Choose a version for each, under Conflicts. Both are kept.',
  ],
  [
    /merge (is not finished|still has a conflict)/,
    'There are conflicts to settle first',
    'Choose a version for each, and then finish.',
  ],
  [
    /pull was cut short/,
    "Getting your team's work was cut short",
    'Restart this computer, and press Get the latest.',
  ],
  [/rebase has stopped/, 'Something that was started in a terminal is not finished', ASK],
  [/you are on no branch/, 'You are not on a branch', 'Choose one at the top.'],
  [/has no remote/, 'This project has no server to send to', ASK],
  [/message is empty/, 'A message is needed', 'Say in a few words what you have changed.'],
  [
    /nothing was switched, because the other|overwritten by checkout/,
    'That branch has other versions of files that you have changed',
    'Submit or discard those changes, and switch again.',
  ],
  [
    /meets your edit|has met your edit|overwritten by merge/,
    'A teammate has sent a newer version of what you have changed',
    'Submit those files, and you can choose between the two. Or discard your changes.',
  ],
  [/newer version/, 'There is a newer version', 'Get the latest, and then lock it.'],
  [
    /not pushed|not committed/,
    'It has changes that your team does not have',
    'Submit them, which unlocks it, or discard them.',
  ],
  [/who you are|identity unknown|auto-detect email/i, 'This computer does not know your name yet', ASK],
  [
    /index\.lock|another s3lfs command/,
    'Another program is working on this project',
    `Try again when it is done. If none is, one was stopped half-way. ${ASK}`,
  ],
  [
    /could not read (Username|Password)|Authentication failed|Permission denied \(|Host key verification|returned error: 40[13]/i,
    "The team's server wants you to sign in",
    `The app never asks for a password, so yours must be stored on this computer. ${ASK}`,
  ],
  [
    /remote rejected|hook declined|protected branch/i,
    "The team's server does not accept this on this branch",
    ASK,
  ],
  [
    /^git \w+ failed.*(unable to access|could not read from remote|does not appear to be a git|timed out|could not resolve|connection)/is,
    "The team's server cannot be reached",
    'Check your connection, and try again.',
  ],
];

const BY_CODE: Partial<Record<ErrorCode, Words>> = {
  unreachable: NO_STORE,
  transient: NO_STORE,
  'retries-exceeded': NO_STORE,
  credentials: NO_ENTRY,
  denied: NO_ENTRY,
  'no-key': ['This computer has no key to the project yet', ASK],
  corrupt: DAMAGED,
  'checksum-mismatch': DAMAGED,
  'not-found': ['The file store does not have that version', ASK],
  'disk-full': ['This disk is full', 'Free some space, and try again.'],
  'file-system': ['A file could not be read or written', 'Close it in other programs, and try again.'],
  changed: ['A file was being saved just then', 'Try again.'],
  edited: ['A file has changes that would have been lost', 'Look at them, and try again.'],
  interrupted: ['Stopped', 'Try again to go on from here.'],
};

export function describeCause({ code, message, hint = '' }: Cause): Words {
  const holder =
    code === 'locked' ? /locked by (you in another clone|.+?(?= <))/.exec(message)?.[1] : undefined;
  if (holder === 'you in another clone')
    return ['You have this locked on another computer', 'Submit or unlock it there.'];
  if (holder !== undefined) return [`${holder} has this locked`, 'Ask them to submit or unlock it.'];
  // Only git puts what matters in the hint.
  const text = code === 'git' || code === 'bad-config' ? `${message} ${hint}` : message;
  const [, ...words] = BY_TEXT.find(([pattern]) => pattern.test(text)) ?? [];
  return words.length === 2 ? words : (BY_CODE[code] ?? ['That did not work', ASK]);
}

/** Says what has happened, what to do, and what is safe. */
export function describeFailure(action: ActionName, steps: Step[], causes: Cause[]): Problem {
  const [first = { code: 'internal', message: '' }] = causes;
  const [title, advice] = describeCause(first);
  const lines = new Set(causes.map(({ message, hint }) => (hint ? `${message}; ${hint}` : message)));
  const paths = [...new Set(causes.flatMap(({ path }) => path ?? []))];
  return {
    title,
    advice: `${whatIsSafe(action, steps)} ${advice}${first.code === 'locked' && steps.includes('upload') ? TAKE_BACK : ''}`,
    paths: paths.slice(0, MAX_PATHS),
    details: [...lines].slice(0, MAX_PATHS).join('\n'),
  };
}

function whatIsSafe(action: ActionName, steps: Step[]): string {
  if (action !== 'submit') return 'None of your work is lost.';
  if (steps.includes('sent')) return "Your work was sent, but some of your team's files did not arrive.";
  return steps.includes('fetch')
    ? 'Your work is safe on this computer, but your team does not have it yet.'
    : 'Nothing was submitted, and your files are as you left them.';
}

/** A note's hint is a command, and so are most notes. Only warnings are passed on. */
export function describeEvent(event: RepositoryEvent): Task['notes'][number] | undefined {
  if (event.type !== 'warning') return undefined;
  const { message, paths } = event;
  const advice = message.includes('git clean -x')
    ? '. Tick them under Your changes, and press Put back.'
    : '';
  return {
    message: message.charAt(0).toUpperCase() + message.slice(1) + advice,
    paths: paths?.slice(0, MAX_PATHS),
  };
}
