// What a Java project beside the settings holds.
export type { JavaPart } from './java-parts';
export { buildMentions, type JavaSources, javaSourcesBeside } from './java-sources';
