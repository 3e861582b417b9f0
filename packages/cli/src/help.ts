export const HELP = `Read request logs: canonlog's, or those of pino, bunyan, winston and morgan.

Usage:
  canonlog pretty  [file...]            show lines in a form for people
  canonlog stats   [file...]            count, errors and latency by route
  canonlog why     failed [file...]     the causes, and what sets them apart
  canonlog why     slow [file...]       the same for those slow for their route
  canonlog why     CONDITION [file...]  the same for those that meet a condition
  canonlog compare [file...]            what changed, by route and by task
  canonlog report  [file...]            all of it as one HTML page

Files may be gzipped. With no file, or with -, stdin is read.

Filters, for every command:
  -l, --level LEVEL      this level and above
      --since TIME       from 2026-03-01, 2026-03-01T14:30Z, or 15m, 2h, 7d ago
      --until TIME       before this time; one without a zone is local
  -w, --where CONDITION  a field, one of = != > >= < <= ~ (contains) !~, and a
                         value; repeat it to require several
  -r, --request ID       every line of one request, task or trace

Options of pretty:
  -f, --follow           go on reading as files grow and are rotated
      --merge            show several files in order of time

Options of stats:
      --by FIELD[,FIELD] group by these fields instead of method and route

Options of compare:
      --at TIME          before this time, against from then on
      --by FIELD         the field's newest value, against the one before
      --before VALUE     with --by: the values to compare; if only one is
      --after VALUE      given, the other side is all the rest

Options of report:
  -o, --output FILE      where to write the page

      --json             print JSON, with times in ms (not for report)
  -h, --help             show this text
  -v, --version          show the version

Examples:
  canonlog pretty app.log --where 'status>=500' --since 1h
  canonlog pretty --follow --level warning app.log
  canonlog pretty --merge shop.log billing.log --request TRACE_ID
  docker compose logs web | canonlog stats
  canonlog stats app.log --json | jq '.routes[] | select(.p99 > 500)'
  canonlog why failed app.log --since 30m
  canonlog why 'status=429' app.log*
  canonlog compare --by version app.log*
  canonlog report app.log* -o report.html

Exit codes: 0 done, 1 unreadable input or no request lines, 2 wrong usage.
`;
