import { Argument, type Command } from 'commander';
import type { Cli } from '../cli.js';

export function addCompletion({ program }: Cli): void {
  program
    .command('completion')
    .description('print the script that completes commands and options in a shell')
    .addArgument(new Argument('<shell>').choices(['bash', 'zsh']))
    .addHelpText(
      'after',
      '\nExamples:\n  eval "$(s3lfs completion bash)"    in ~/.bashrc\n  eval "$(s3lfs completion zsh)"     in ~/.zshrc, after compinit',
    )
    .action(
      (shell: string) => void process.stdout.write(shell === 'bash' ? forBash(program) : forZsh(program)),
    );
}

/** A `case` that sets `choices` from the first two words. Where it is empty or does not fit, files are offered. */
function choicesOf(program: Command): string {
  const help = program.createHelp();
  const branches = (command: Command, words: string[]): string[] => {
    const inner = help.visibleCommands(command);
    const options = help.visibleOptions(command).flatMap(({ long }) => long ?? []);
    const values = command.registeredArguments.flatMap(({ argChoices = [] }) => argChoices);
    const choices = [...inner.map((each) => each.name()), ...values, ...options];
    const pattern = words.length > 0 ? `'${words.join(' ')} '*` : '*';
    return [
      ...inner.flatMap((each) => branches(each, [...words, each.name()])),
      `    ${pattern}) choices='${choices.join(' ')}' ;;`,
    ];
  };
  return ['  case "$typed " in', ...branches(program, []), '  esac'].join('\n');
}

function forBash(program: Command): string {
  return `_s3lfs() {
  local choices typed="\${COMP_WORDS[*]:1:COMP_CWORD-1}" word=\${COMP_WORDS[COMP_CWORD]}
${choicesOf(program)}
  [[ $word == -* ]] || choices=\${choices%%--*}
  COMPREPLY=($(compgen -W "$choices" -- "$word"))
}
complete -o default -F _s3lfs s3lfs
`;
}

function forZsh(program: Command): string {
  return `_s3lfs() {
  local choices typed="\${words[2,CURRENT-1]}"
${choicesOf(program)}
  [[ $PREFIX == -* ]] || choices=\${choices%%--*}
  compadd -- \${=choices} || _files
}
compdef _s3lfs s3lfs
`;
}
