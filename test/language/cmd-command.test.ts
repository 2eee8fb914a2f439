import { expect, it } from 'vitest';
import { cmd } from '../../src/language/shell/shells.ts';

/** Each @ stands for the data. */
const build = (line, value = 'a&b %OS%^!.txt') =>
  cmd.build(line.split(/(@)/).map((text) => (text === '@' ? { kind: 'data', value } : { kind: 'text', value: text })));

it.each([
  ['copy @ out\\', 'copy "%DROPGATE_1%" out\\'],
  ['type a>out\\@.log', 'type a>"out\\%DROPGATE_1%.log"'],
  ['load.bat "x @" && del ^@', 'load.bat "x %DROPGATE_1%" && del "%DROPGATE_1%"'],
  ['load.bat @\\', 'load.bat "%DROPGATE_1%\\\\"'],
  ['cd out\n  load.bat @\n', 'cd out& load.bat "%DROPGATE_1%"'],
  [
    'powershell -Command "Remove-Item -LiteralPath @"',
    'powershell -Command "Remove-Item -LiteralPath ${env:DROPGATE_1}"',
  ],
  [`pwsh -c "Write-Output 'got @ now'"`, `pwsh -c "Write-Output $('got '+\${env:DROPGATE_1}+' now')"`],
  [`pwsh -c Write-Output 'it is @ now'`, `pwsh -c Write-Output $('it is '+\${env:DROPGATE_1}+' now')`],
])('gives data through a variable: %j', (line, script) => {
  expect(build(line)).toMatchObject({ script, variables: { DROPGATE_1: 'a&b %OS%^!.txt' } });
});

it('lets echo print data with no quotes', () => {
  expect(build('echo @>log', 'a&b')).toMatchObject({ script: 'echo %DROPGATE_1%^&%DROPGATE_2%>log' });
});

it('starts a program without cmd.exe, and a PowerShell script as a file', () => {
  expect(build('"C:\\My Tools\\load.exe" /f @', 'say "x"')).toMatchObject({
    script: '',
    argv: ['C:\\My Tools\\load.exe', '/f', 'say "x"'],
  });
  expect(build('load.ps1 @', '$(x)').argv).toEqual([
    'powershell',
    '-NoProfile',
    '-NonInteractive',
    '-File',
    'load.ps1',
    '$(x)',
  ]);
  expect(cmd.fromArgv(['load', '', 'a b']).argv).toEqual(['load', '', 'a b']);
});

it.each([
  ['load.bat @', 'a"&b', 'a quote'],
  ['echo @', 'a\nb', 'a line end'],
  ['call load.bat @', '%OS%', 'twice'],
  ['type @ | sort', '%OS%', 'twice'],
  ['echo @ | sort', 'a&b', 'second shell'],
  ['cmd /c load @', 'a&b', 'second shell'],
  ['del out\\@', '*', 'wildcards'],
])('refuses in %j the data %j, but not a plain name', (line, value, place) => {
  expect(build(line, value).place).toContain(place);
  expect(build(line, 'a.txt').script).toBeTruthy();
});
