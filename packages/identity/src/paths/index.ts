// Patterns for paths, and every way in which a path can be read.
export { SlowMatch } from './bounded-regex';
export { javaRegex, javaReplacer } from './java-regex';
export { compileScope, PATH_SCOPE_OPTIONS, type PathScope } from './path-scope';
export { Pattern, type Variables } from './pattern';
export { plainPrefix, RequestPath, type Segments, withoutParameters } from './request-path';
