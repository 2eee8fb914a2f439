import { homedir } from 'node:os';
import { Fault } from '../base/fault.ts';
import { commandLine, type Service } from './service.ts';

export function launchdPlist(service: Service): string {
  const { name, runAs } = service;
  const errors = `${runAs === undefined ? homedir() : ''}/Library/Logs/${name}.log`;
  return `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">
<dict>
  <key>Label</key><string>${name}</string>
  <key>ProgramArguments</key>
  <array>
${commandLine(service)
  .map((word) => `    <string>${xmlText(word)}</string>`)
  .join('\n')}
  </array>${runAs === undefined ? '' : `\n  <key>UserName</key><string>${runAs}</string>`}
  <key>RunAtLoad</key><true/>
  <key>KeepAlive</key><dict><key>SuccessfulExit</key><false/></dict>
  <key>ExitTimeOut</key><integer>90</integer>
  <key>StandardErrorPath</key><string>${xmlText(errors)}</string>
</dict>
</plist>
`;
}

/** For the service wrapper WinSW, version 2. */
export function winswConfiguration(service: Service): string {
  const [executable, ...words] = commandLine(service);
  const line = words.map((word) => `"${word}"`).join(' ');
  if (/%.*%/.test(executable) || /%.*%/.test(line)) {
    throw new Fault('invalid', 'WinSW takes what stands between two % signs for a variable. Use paths without them.');
  }
  return `<?xml version="1.0" encoding="UTF-8"?>
<service>
  <id>${service.name}</id>
  <name>${service.name}</name>
  <description>dropgate file agent</description>
  <executable>${xmlText(executable)}</executable>
  <arguments>${xmlText(line)}</arguments>
  <startmode>Automatic</startmode>
  <serviceaccount><domain>NT AUTHORITY</domain><user>NetworkService</user></serviceaccount>
  <onfailure action="restart" delay="5 sec"/>
  <stopparentprocessfirst>true</stopparentprocessfirst>
  <stoptimeout>90 sec</stoptimeout>
  <log mode="roll-by-size"/>
</service>
`;
}

function xmlText(text: string): string {
  return text.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);
}
