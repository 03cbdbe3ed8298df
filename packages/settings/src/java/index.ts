// What a Java project beside the settings holds.
export { buildMentions, type JavaPart, type JavaSources, javaSourcesBeside } from './java-sources';
