-- A store as format 4 wrote it. Never regenerate it.
PRAGMA application_id = 1095910734;
PRAGMA user_version = 4;
BEGIN TRANSACTION;
CREATE TABLE answers (setting INTEGER NOT NULL, first INTEGER NOT NULL, answers BLOB NOT NULL);
CREATE TABLE digests (id INTEGER PRIMARY KEY, digest TEXT NOT NULL UNIQUE);
INSERT INTO "digests" VALUES(1,'329715d76cf1723df63c21e2da1eaa4e69911c9bb6fad7ce77e2a6c6ed95a2ab');
INSERT INTO "digests" VALUES(2,'b4f67ad3c486d5e8baaa6bd290ea45c356fab5a90dd45790a18ff8c1fabfb2c9');
INSERT INTO "digests" VALUES(3,'c318ec6742461a5cb0728df7e539d484466c6a041001ede7082116bdff05935c');
INSERT INTO "digests" VALUES(4,'35df732d3afa22ca4ce6d579f37114a31cf31f763cb355cc1a6c32ecf535ed9b');
INSERT INTO "digests" VALUES(5,'e358320386df9ccc89b67b074874500f04dbc6c3ded916053d8cdecb1dd892e7');
CREATE TABLE entry_files (entry TEXT, revision INTEGER, use TEXT, name BLOB, state TEXT, PRIMARY KEY (entry, revision, use, name)) WITHOUT ROWID;
INSERT INTO "entry_files" VALUES('35df732d3afa22ca4ce6d579f37114a31cf31f763cb355cc1a6c32ecf535ed9b',0,'read',X'2F726F6F742F2E7079656E762F76657273696F6E732F332E31312E372F6C69622F707974686F6E3331312E7A6970','absent');
INSERT INTO "entry_files" VALUES('35df732d3afa22ca4ce6d579f37114a31cf31f763cb355cc1a6c32ecf535ed9b',0,'variable',X'53434950595F41525241595F415049','unset');
INSERT INTO "entry_files" VALUES('35df732d3afa22ca4ce6d579f37114a31cf31f763cb355cc1a6c32ecf535ed9b',0,'variable',X'53434950595F444556494345','unset');
INSERT INTO "entry_files" VALUES('35df732d3afa22ca4ce6d579f37114a31cf31f763cb355cc1a6c32ecf535ed9b',0,'variable',X'534F555243455F444154455F45504F4348','unset');
CREATE TABLE fields (setting INTEGER PRIMARY KEY, field BLOB NOT NULL);
CREATE TABLE game_values (game TEXT PRIMARY KEY, value REAL NOT NULL);
INSERT INTO "game_values" VALUES('0.1.0+efa2e94de29farena.games.blottoBlotto[6, 6, ''{"battlefields":3,"ties":"split","win_by":"most","head_start":null,"max_troops":null,"spend_all":true,"payoff":"share"}'', ''e2e2033ae7e19d680599d4eb0a1359a2b48ec5baac75066c317fbf85159c54ef'']',0.5);
CREATE TABLE histories (setting INTEGER, first INTEGER, second INTEGER, repetition INTEGER, history BLOB NOT NULL, PRIMARY KEY (setting, first, second, repetition));
INSERT INTO "histories" VALUES(1,2,3,0,X'78019BEC17EA1B10C9C850C650AD9E925A9C5CA46EA5A06E9366A1AEA3A09E965F54529498179F5F94920A120F292A4D050A17672416A402B91A463A0A469A3A0AB50AE4032E0628080583A7F6303E84FE603F19BBFB4CB0B9CF2D31A718C581863A0AC6943910E43E07181E78B72880DC020C2307070032AE5848');
CREATE TABLE matches (
    setting INTEGER, first INTEGER, second INTEGER, repetition INTEGER, score REAL, opponent_score REAL, regret REAL, opponent_regret REAL,
    guarantee REAL, opponent_guarantee REAL, bound REAL, opponent_bound REAL,
    seconds REAL, opponent_seconds REAL, offender INTEGER, slowest REAL, timed_out INTEGER,
    PRIMARY KEY (setting, first, second, repetition)
) WITHOUT ROWID;
INSERT INTO "matches" VALUES(1,2,3,0,6.66666666666666629659e-01,3.33333333333333314829e-01,0.0,1.0,1.66666666666666657414e-01,3.33333333333333314829e-01,NULL,NULL,9.8540000180946663022e-05,2.10434999644348863512e-04,NULL,1.65941999512142501771e-04,0);
INSERT INTO "matches" VALUES(1,2,5,0,1.0,0.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1,6.01081000240810681134e-04,0);
INSERT INTO "matches" VALUES(1,3,4,0,1.0,0.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,1,7.83464699989053769968e-02,0);
INSERT INTO "matches" VALUES(1,4,5,0,0.0,0.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,2,3.04389996017562225461e-05,0);
CREATE TABLE remarks (setting INTEGER, first INTEGER, second INTEGER, repetition INTEGER, remarks TEXT NOT NULL, PRIMARY KEY (setting, first, second, repetition));
INSERT INTO "remarks" VALUES(1,2,5,0,'[[1, 0, "illegal action", "act returned (9, 9, 9): it spends 27 troops, not 6", ""], [{}, {}]]');
INSERT INTO "remarks" VALUES(1,3,4,0,'[[1, 0, "illegal action", "act returned (9, 9, 9): it spends 27 troops, not 6", ""], [{}, {}]]');
INSERT INTO "remarks" VALUES(1,4,5,0,'[[0, 0, "illegal action", "act returned (9, 9, 9): it spends 27 troops, not 6", ""], [{}, {}], [1, 0, "illegal action", "act returned (9, 9, 9): it spends 27 troops, not 6", ""]]');
CREATE TABLE tournament (id INTEGER PRIMARY KEY, description TEXT NOT NULL);
INSERT INTO "tournament" VALUES(1,'{"name": "Format 4", "file": null, "text": "", "seed": 0, "repetitions": 1, "rank_by": "points", "points": {"win": 1, "draw": 0.5, "loss": 0}, "tie_breaks": ["buchholz"], "self_play": false, "move_timeout": 60.0, "kind": "blotto", "own_game": null, "roles": ["learner", "adversary"], "has_winner": true, "places": ["battlefield", "mean troops", "mean troops"], "settings": [{"digest": "329715d76cf1723df63c21e2da1eaa4e69911c9bb6fad7ce77e2a6c6ed95a2ab", "rounds": 2, "parameters": {"stage": "cup"}, "rules": {"troops": 6, "battlefields": 3, "values": [1.0, 2.0, 3.0], "scoring": null}, "max_loss": 1.0, "place_counts": [3, 3], "values": [[null, null, 0.5]], "has_regret": true, "stage": {"name": "cup", "format": "knockout", "groups": 1, "advance": null, "opponents": 0, "repetitions": 1, "rank_by": "points", "points": {"win": 1, "draw": 0.5, "loss": 0}, "tie_breaks": ["buchholz"], "seeds": ["Ann", "Bo", "Cy"], "separate_groups": false, "third_place": true}, "draw": {"seeds": [0, 1, 2, 3], "groups": [[0, 1, 2, 3]], "rounds": [[[0, 3], [1, 2]], [[0, 1], [2, 3]]]}, "pairs": [[0, 1], [0, 3], [1, 2], [2, 3]]}], "entries": [{"digest": "b4f67ad3c486d5e8baaa6bd290ea45c356fab5a90dd45790a18ff8c1fabfb2c9", "name": "Ann", "type": "fixed", "role": null, "feedback": "outcomes", "troops": null, "options": {"action": [2, 2, 2]}, "constant_profiles": [[2.0, 2.0, 2.0]]}, {"digest": "c318ec6742461a5cb0728df7e539d484466c6a041001ede7082116bdff05935c", "name": "Bo", "type": "uniform", "role": null, "feedback": "outcomes", "troops": null, "options": {}, "constant_profiles": [null]}, {"digest": "35df732d3afa22ca4ce6d579f37114a31cf31f763cb355cc1a6c32ecf535ed9b", "name": "Cy", "type": "Broken", "role": null, "feedback": "outcomes", "troops": null, "options": {}, "constant_profiles": [null]}, {"digest": "e358320386df9ccc89b67b074874500f04dbc6c3ded916053d8cdecb1dd892e7", "name": "Di", "type": "Broken", "role": null, "feedback": "outcomes", "troops": null, "options": {}, "constant_profiles": [null]}], "headings": [], "people": [], "match_count": 4, "notes": [], "versions": {"arena": "0.1.0+efa2e94de29f", "python": "3.11.7", "numpy": "2.4.6", "numba": "0.68.1", "scipy": "1.17.1", "ray": "2.61.0"}, "note_records": []}');
CREATE INDEX answers_by_setting ON answers (setting);
COMMIT;
