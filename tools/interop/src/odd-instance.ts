import { instanceAt } from '@rollcall/testing/fixtures';

/** As strange as a registration can be and still be accepted. It must not spoil the list for anyone. */
export const ODD_INSTANCE = instanceAt('odd', 1, {
  id: 'odd <&> "id" ]]> \u0001 😀',
  dataCenter: { name: 'Amazon', metadata: { 'a:b': '' } },
  countryId: -(2 ** 31),
  homePageUrl: '${not.a.macro} \u0000',
  lease: { durationSecs: 2 ** 31 - 1 },
  metadata: Object.fromEntries(
    [
      'a:b',
      'xmlns:x',
      '1st',
      'a b/c',
      '__proto__',
      'constructor',
      '$',
      '@enabled',
      'instance',
      '😀',
      'größe',
      '\u0000',
    ].map((key) => [key, `<${key}> &amp; \u001b\uffff\r\n`]),
  ),
});
