# The order of the site's navigation. The patterns pick up new pages.
nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-tournament.md
      - tutorials/*.md
  - How-to guides:
      - how-to/*.md
  - Reference:
      - reference/commands.md
      - reference/tournament-file.md
      - reference/tables.md
      - reference/*.md
      - API reference:
          - reference/api/index.md
          - reference/api/*.md
  - Explanation:
      - explanation/*.md
  - glossary.md
