import { render } from 'preact';
import { Dashboard } from './views/dashboard';

render(<Dashboard />, document.body);
