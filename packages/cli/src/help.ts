export const HELP = `Read canonlog's JSON logs.

Usage:
  canonlog pretty [options] [file...]   show lines in a form for people
  canonlog stats  [options] [file...]   count, errors and latency by route

Files may be gzipped. With no file, or with -, stdin is read.

Filters, for both commands:
  -l, --level LEVEL      this level and above
      --since TIME       from 2026-03-01, 2026-03-01T14:30Z, or 15m, 2h, 7d ago
      --until TIME       before this time; one without a zone is local
  -w, --where CONDITION  a field, one of = != > >= < <= ~ (contains) !~, and a
                         value; repeat it to require several
  -r, --request ID       every line of one request or task, by whole or short id

Options of pretty:
  -f, --follow           go on reading as files grow and are rotated

Options of stats:
      --by FIELD[,FIELD] group by these fields instead of method and route
      --json             print JSON, with times in ms

  -h, --help             show this text
  -v, --version          show the version

Examples:
  canonlog pretty app.log --where 'status>=500' --since 1h
  canonlog pretty app.log.1.gz app.log.0 app.log --request 6abd51ef
  canonlog pretty --follow --level warning app.log
  docker compose logs web | canonlog stats
  canonlog stats app.log* --by user_id
  canonlog stats app.log --json | jq '.routes[] | select(.p99 > 500)'

Exit codes: 0 done, 1 unreadable input or no request lines, 2 wrong usage.
`;
