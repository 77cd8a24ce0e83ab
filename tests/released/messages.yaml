# The released messages and services: each one's type hash, and its constants.
msg/AgvStatus:
  hash: RIHS01_4085f61f33d73cfe54f5c64c78b331ac04113ed12d3c90aed3e63e1e4cc27306
  constants:
    IDLE: 0
    TO_PICKUP: 1
    LOADING: 2
    TO_DROPOFF: 3
    UNLOADING: 4
    CHARGING: 5
    PAUSED: 6
    ERROR: 7
    LOAD_UNKNOWN: 0
    LOAD_EMPTY: 1
    LOAD_SHELF: 2
    OUTCOME_NONE: 0
    OUTCOME_ACCEPTED: 1
    OUTCOME_REFUSED: 2
    OUTCOME_DONE: 3
    OUTCOME_FAILED: 4
msg/Assignment:
  hash: RIHS01_1c33dfff519c39cf2bf2a11dc83cd14920915a7e85f214b07fabb4da1f53033a
msg/Closure:
  hash: RIHS01_833bcdddcd4fd80e4f0a8134d80a52c5a776f44d2408f5f215e5f34fbd4aad05
msg/PlannedTask:
  hash: RIHS01_f214eb64ef9a83b008d470facd39d1c9d466c29c32aa48c2d95b1d633770ec29
  constants:
    TRANSPORT: 0
    CHARGE: 3
    PARK: 4
msg/Schedule:
  hash: RIHS01_5628ba1b8bc81db29873d332b80ca8c845747bada2f7cea657b3a26c00431e7b
msg/SiteState:
  hash: RIHS01_39be1d7597f21a5f0e74fb6088ae25c3b3df4bee8e2a592265ce7b71518ee4e9
msg/StartCommand:
  hash: RIHS01_df78e70ba1d4db464e48c5853e0bf4be1ef0c32274d2421da8c2e661529c324e
  constants:
    TRANSPORT: 0
    REDIRECT: 1
    ABORT: 2
    CHARGE: 3
    PARK: 4
msg/Statistics:
  hash: RIHS01_f42f1ff008e9ef328e491b0b819a12b599d8fb1fcf92e979e1d0091fe314953d
msg/Task:
  hash: RIHS01_4b3ce31d9e1c49f274a4bba3f826d9c7a8d44147c2c6b00d5d6e520867da4197
msg/TaskRequest:
  hash: RIHS01_0e095b9793b2c4ce007bff96967b4266cf5073c66b0cfeb3117bcaabe0657d95
  constants:
    SUBMIT: 0
    UPDATE: 1
    CANCEL: 2
    QUERY: 3
msg/TaskStatus:
  hash: RIHS01_55988b2af8865f1db3ed369940e6740e3d97db9dd27bd645ddc1bf3527d5e9fc
  constants:
    ACCEPTED: 0
    REJECTED: 1
    STARTED: 2
    DELIVERED: 3
    CANCELLED: 4
    FAILED: 5
msg/WayGrant:
  hash: RIHS01_0b5f33c9b200b3cb6c04c5a0b179e1913ada92909bf4662253f425a08b331ba5
msg/WayRequest:
  hash: RIHS01_6707244e056d9021d6aa29cbb13d0190b262c920f6f5d51b4a3806ae9d1a8b0d
srv/GetTask:
  hash: RIHS01_623c2647eb5fa51d7a32611df2bf17c59b331330d4a76c1bfc506ece59345731
srv/Quote:
  hash: RIHS01_f1c6ef84d37c9d875da8c57690667bf37c44e1d521dcfab11695eec6229bdca5
srv/SetClosure:
  hash: RIHS01_8e158366ba76fd78c80fd135bce006c236488cb8f291d52daafe47b787d7e835
srv/SetInService:
  hash: RIHS01_767edbb045938f2414f079466c2b4fc2abe5d65c43b8059e216714975f22f774
srv/SetShelf:
  hash: RIHS01_6568d90e66239fbd5053dfde911ede75cd6fdac57bd3269e56b41a34fd16b9db
srv/SettleTask:
  hash: RIHS01_618b5e154f6b8c681955a82b5f9bb84ca6a846f9671967e0c928eb0b8b2ad742
  constants:
    RETRY: 2
    DELIVERED: 3
    CANCELLED: 4
    FAILED: 5
