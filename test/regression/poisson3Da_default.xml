<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="poisson3Da"/>
  <Parameter name="Plan" type="string" value="multigrid"/>
  <Parameter name="Form" type="string" value="Aggregation"/>
  <Parameter name="Most Iterations" type="int" value="19"/>
  <Parameter name="Most Abandoned Iterations" type="int" value="60"/>
  <Parameter name="Ranks" type="int" value="2"/>
</ParameterList>
