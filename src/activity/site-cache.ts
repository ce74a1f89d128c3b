import { CallSite, type CallSiteOptions } from './call-site.js';

const MAX_SITES = 2000;

/**
 * Call sites whose names are only known at run time: routes, hosts, tasks. When it is full it
 * starts again, which costs some time and loses nothing.
 */
export class SiteCache {
  private readonly groups = new Map<string | undefined, Map<string | undefined, CallSite>>();
  private size = 0;

  constructor(
    private readonly describe: (
      group: string | undefined,
      key: string | undefined,
    ) => CallSiteOptions,
  ) {}

  get(group: string | undefined, key: string | undefined): CallSite {
    const site = this.groups.get(group)?.get(key) ?? this.add(group, key);
    site.isOn();
    return site;
  }

  private add(group: string | undefined, key: string | undefined): CallSite {
    if (++this.size > MAX_SITES) {
      this.groups.clear();
      this.size = 1;
    }
    const site = new CallSite(this.describe(group, key));
    this.groups.set(group, (this.groups.get(group) ?? new Map()).set(key, site));
    return site;
  }
}
