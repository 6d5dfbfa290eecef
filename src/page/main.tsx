import { render } from 'preact';
import { App } from './app.js';
import { steer } from './keyboard.js';
import { followAddress } from './route.js';
import { beat } from './server.js';

addEventListener('keydown', steer);
addEventListener('focus', () => void beat(true));
followAddress();
void beat(true).then(() => render(<App />, document.body));
