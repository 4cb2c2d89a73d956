"""The commons game: teams of students fish one food web, and are set beside its optimum.

| Files | Their job |
|---|---|
| `grounds`, `boats` | Fitting the game to a web |
| `sea`, `rules`, `orders`, `quota_market`, `play` | A year of the game, on the engine |
| `computer` | The teams that fill empty seats |
| `yardsticks`, `nash`, `owner`, `symbolic` | Open access, Nash and the sole owner |
| `debrief`, `slides` | The score, and what the class is shown |
| `record`, `room`, `keys`, `views` | Who plays, what is saved, and what each may see |
| `routes`, `guards`, `server`, `pages/` | The web server and its pages |
"""
