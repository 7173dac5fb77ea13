"""The messages that each of the three services declares for itself, with the same shared fields."""

from plantopt.api.hydroforming.v1 import hydroforming_pb2 as hydroforming
from plantopt.api.machining.v1 import machining_pb2 as machining
from plantopt.api.turning.v1 import turning_pb2 as turning

Instance = machining.Instance | turning.Instance | hydroforming.Instance
Plan = machining.Plan | turning.Plan | hydroforming.Plan
Solution = machining.Solution | turning.Solution | hydroforming.Solution
FitRequest = machining.FitRequest | turning.FitRequest | hydroforming.FitRequest
DesignRequest = machining.DesignRequest | turning.DesignRequest | hydroforming.DesignRequest
DesignResponse = machining.DesignResponse | turning.DesignResponse | hydroforming.DesignResponse
