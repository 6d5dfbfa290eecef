// Built on its own, as CommonJS. An executor is given this file, and calls its default export.
import { loadPrecompiled } from '../support/precompiled.js';
import type * as worker from './worker.js';

export default (loadPrecompiled(__dirname, 'tasks.js') as typeof worker).default;
