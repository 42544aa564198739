from bench.accuracy.command import main

raise SystemExit(main())
