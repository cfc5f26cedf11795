<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="poisson3Da"/>
  <Parameter name="Most Iterations" type="int" value="130"/>
</ParameterList>
