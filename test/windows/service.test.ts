import { createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { freePort } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { onWindows, windowsSite, wine } from './wine.ts';

onWindows('the Windows service', () => {
  const name = ['--name', `dropgate-${process.pid}`];

  it('is installed, delivers, and stops cleanly when it is removed', async () => {
    const site = await windowsSite();
    expect(await site.run('service', 'install', ...name)).toEqual({
      code: 0,
      output: expect.stringContaining('Started dropgate'),
    });
    site.write({ 'in/a.txt': 'text' });
    await until(() => site.has('out/a.txt'));
    expect((await site.run('service', 'uninstall', ...name)).output).toContain('Stopped and removed');
    expect((await site.run('service', 'uninstall', ...name)).output).toContain('There is no service');
    expect((await site.run('run', '--once')).output).not.toMatch(/unclean/i);
  });

  it('says why it did not start', async () => {
    const port = await freePort();
    const other = createServer().listen(port, '127.0.0.1');
    onTestFinished(() => void other.close());
    const site = await windowsSite({ listen: `127.0.0.1:${port}` });
    const { code, output } = await site.run('service', 'install', ...name);
    await site.run('service', 'uninstall', ...name);
    expect(code).not.toBe(0);
    expect(output).toContain('service.log says why');
    expect(site.read('state/logs/service.log')).toContain(String(port));
  });

  it("leaves another program's service alone", async () => {
    const site = await windowsSite();
    await wine(['sc', 'create', 'other', 'binPath=', 'C:\\other.exe']).ended();
    expect((await site.run('service', 'uninstall', '--name', 'other')).output).toContain('left alone');
    expect(await wine(['sc', 'delete', 'other']).ended()).toMatchObject({ code: 0 });
  });
});
