/** Which functions the weaver times. Later rules win. */
export interface ApplyRule {
  readonly files?: string | readonly string[];
  readonly members?: string | readonly string[];
  readonly profile?: string;
  readonly exclude?: boolean;
}
